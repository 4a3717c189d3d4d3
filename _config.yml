title: Cell-free FBMC/OQAM precoding
author: the fbmc-lib contributors
copyright: ""
only_build_toc_files: true
exclude_patterns: [".*"] # else the notebooks inside .venv are executed

execute:
  # `cache` would miss changes to the library. `fbmc book` executes the chapters itself, in
  # parallel, and turns this off in its copy.
  execute_notebooks: force
  timeout: 300

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

html:
  extra_footer: >-
    An independent companion to the paper by Qi, Dang, Zhang, Wu and Wu.
    Its authors did not write or endorse it.

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.githubpages # writes .nojekyll
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - fbmc_book.site.extension
    - fbmc_book.live.extension
  config:
    include_patterns: ["book/**"]
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_show_copyright: false
    html_theme_options:
      navbar_persistent: [] # else the chapter menu is dead on phones
    myst_heading_anchors: 3
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    nb_ipywidgets_js: {} # explorers need no script from the network
    nb_mime_priority_overrides: [[html, text/html, 5]]
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autodoc_member_order: bysource
    autodoc_typehints: none # the docstrings give shapes and units, which say more
    autodoc_preserve_defaults: true
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    # The build is offline, so it cannot link to the documentation of Python or NumPy.
    nitpick_ignore_regex: [["py:(class|exc|obj)", ".*"]]
