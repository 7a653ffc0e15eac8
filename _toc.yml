format: jb-book
root: index
parts:
  - caption: Start
    chapters:
      - file: book/primer
  - caption: Five papers
    chapters:
      - file: notebooks/palmquist_rebalancing
        title: "Palmquist: rebalancing under CVaR"
      - file: notebooks/lelong_sample_average
        title: "Lelong: trusting a sample"
      - file: notebooks/mankai_rorac
        title: "Mankai: return on capital"
      - file: notebooks/asimit_minimum_capital
        title: "Asimit: the least capital"
      - file: notebooks/vyncke_cash_flow
        title: "Vyncke: funding a cash flow"
  - caption: Put together
    chapters:
      - file: notebooks/reserves_and_bonds
      - file: notebooks/your_balance_sheet
      - file: notebooks/does_it_hold
  - caption: The verdict
    chapters:
      - file: scorecard
      - file: errata
      - file: speed
  - caption: Manual
    chapters:
      - file: manual/rerunning
      - file: manual/files
      - file: manual/insurance_files
      - file: manual/data_in_memory
      - file: manual/frontier
      - file: manual/reserves
      - file: manual/clusters
      - file: manual/instructors
      - file: manual/building
      - file: manual/compatibility
      - file: manual/adding_a_paper
      - file: manual/api
      - file: bibliography
