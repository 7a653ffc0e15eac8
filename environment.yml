# conda supplies Python; pip installs the book at its tested versions, from pyproject.toml.
name: alm
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .
