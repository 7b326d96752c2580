title: diffclv-lite
author: the diffclv-lite authors
copyright: "2026"

# The instructor's copies of the assignments hold the solutions, and must never reach the site.
only_build_toc_files: true
exclude_patterns: [".venv*", ".git"]  # or Sphinx searches them for pages

execute:
  execute_notebooks: cache  # book/_ext/execution.py chooses the folder
  exclude_patterns: ["book/assignments/*", "book/assignments/*/*", "book/assignments/*/*/*"]
  timeout: 600
  stderr_output: error
  show_tb: true

# Only what JupyterLab also renders.
parse:
  myst_enable_extensions: [dollarmath]

html:
  use_multitoc_numbering: false

latex:
  use_jupyterbook_latex: false

sphinx:
  local_extensions:
    markup: book/_ext  # puts the folder on the path
  recursive_update: true
  config:
    # Replaces Jupyter Book's own list, whose Thebe puts a script error on every page.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx.ext.mathjax
      - sphinx-mathjax-offline
      - execution
      - figures
      - glossary
      - handouts
      - markup
      - numbered
      - repository
    project: diffclv-lite
    language: en
    include_patterns: ["book/**"]
    html_static_path: [book/_static]
    html_context: {default_mode: auto}
    html_css_files: [book.css]
    html_favicon: book/_static/favicon.svg
    html_theme_options:
      # Otherwise a hidden second header takes the clicks meant for the menu buttons on a phone.
      navbar_persistent: []
    myst_enable_extensions: [dollarmath]
    myst_dmath_double_inline: true
    myst_heading_anchors: 4
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    add_module_names: false
    default_role: code
    copybutton_prompt_text: '>>> |\.\.\. '
    copybutton_prompt_is_regexp: true
