format: jb-book
root: book/intro
parts:
  - caption: At a glance
    chapters:
      - file: book/scoreboard
      - file: book/figures
      - file: book/downloads
  - caption: Primer
    numbered: 1
    chapters:
      - file: book/primer/stability
      - file: book/primer/epidemics
  - caption: The papers
    numbered: 1
    chapters:
      - file: book/papers/nyamai2021
      - file: book/papers/habte2022
      - file: book/papers/endale2024
      - file: book/papers/yildiz2020
  - caption: Manual
    chapters:
      - file: book/manual/models
      - file: book/manual/command-line
      - file: book/manual/api
      - file: book/manual/chapters
      - file: book/manual/site
      - file: book/manual/speed
