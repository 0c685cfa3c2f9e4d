title: The Mathematics of Smoking
author: the book's authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", tests, README.md]

execute:
  execute_notebooks: cache
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  local_extensions:
    smokebook: book/_ext
  config:
    # Jupyter Book's own list, without sphinx_thebe, whose script fails on every page.
    extensions:
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinx_multitoc_numbering
      - sphinx-mathjax-offline
      - smokebook
    autodoc_member_order: groupwise
    autodoc_typehints: none
    default_role: code
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    python_use_unqualified_type_names: true
    toc_object_entries_show_parents: hide
    html_static_path: [book/_static]
    html_css_files: [book.css, formulas.css, scoreboard.css]
    html_js_files: [formulas.js, book.js]
    # A search for one of these words puts its page first.
    search_words:
      book/papers/nyamai2021: [Nyamai, Mutuku, rehab]
      book/papers/habte2022: [Habte]
      book/papers/endale2024: [Endale]
      book/papers/yildiz2020: [Yıldız, Yildiz, Esmanur, vaping, vapes, vapers, e-cigarettes]
      book/papers/gishene2025: [Gishene]
    html_theme_options:
      # Give the project's GitHub address here to turn on the Binder and Colab buttons.
      repository_url: ""
      repository_branch: main
      search_bar_text: Search the book
      home_page_in_toc: true
      # With the theme's default, the menu button does nothing on a phone.
      navbar_persistent: []
    html_context: {default_mode: auto}
    myst_heading_anchors: 3
    # The default loads two scripts from another host.
    nb_ipywidgets_js: {}
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
