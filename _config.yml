title: Capital and Investments
author: the alm_lib authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_generated, _measured, _verdicts.md]
bibtex_bibfiles: [references.bib]

# `alm build` has already run the notebooks through papermill.
execute:
  execute_notebooks: "off"

# Give the repository's GitHub address here, or to `alm build --repository`, for launch buttons.
repository:
  url: ""
  branch: main
launch_buttons:
  notebook_interface: jupyterlab
  binderhub_url: https://mybinder.org
  colab_url: https://colab.research.google.com

html:
  home_page_in_navbar: false

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon]
  recursive_update: true
  config:
    autodoc_typehints: none
    autodoc_member_order: bysource
    default_role: code
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    # Docstrings name types in words, which link nowhere.
    nitpick_ignore_regex: [["py:(class|obj|exc)", ".*"]]
    math_numfig: false # Equations are numbered within their page.
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_merge_streams: true # A slow cell would otherwise print into several boxes.
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    html_theme_options:
      # The theme's own second search box disables the menu button on phones.
      navbar_persistent: []
