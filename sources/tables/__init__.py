"""Users' own tables. Each step takes what the one before it gives, and changes nothing that it was given.

text_tables, record_counts  a sheet, or a stream of records   → a TextTable: rows of text, headings and a title
guesser/                    a TextTable and the user's recipe → a Guess: a FullRecipe, and remarks on it
reader/                     a TextTable and a FullRecipe      → cells
completeness                a TextTable and its cells         → doubts whether it arrived whole
plausibility                cells                             → remarks on the result
answer_trials               questions                         → those of their answers that could be true

`outcomes` takes one table through these, and `own_reading` a whole file. `recipe_drafts` writes a first recipe.
"""
