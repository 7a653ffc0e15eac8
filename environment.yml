# conda supplies Python; pip installs the book at its tested versions, from pyproject.toml.
name: alm
channels:
  - conda-forge
dependencies:
  - python=3.12  # Binder reads only this form of pin.
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .
