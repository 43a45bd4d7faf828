# Numbers as the papers print them. They are shown beside ours, and never enter a computation.
# `keys` identify a row, and the names of `keys` and `columns` are those of our own tables.

waveforms:
  authors: Mendoza-Cardenas and Brockmeier (2021)
  citation: >-
    C. H. Mendoza-Cardenas and A. J. Brockmeier, "Shift-invariant waveform learning on epileptic
    ECoG", 2021.
  source: ieeg
  tables:
    table1:
      keys: [patient]
      columns: [age, channels, seizures, seizure_types]
      rows:
        - [HUP111A, 40, 48, 5, CPS]
        - [Study012, 37, 79, 17, "CPS, GTC"]
        - [Study017, 39, 16, 9, "CPS, GTC"]
        - [Study019, 33, 96, 16, CPS]
    table3:
      keys: [patient]
      columns:
        - logistic_regression_mcc
        - logistic_regression_precision
        - logistic_regression_recall
        - naive_bayes_mcc
        - naive_bayes_precision
        - naive_bayes_recall
      rows:
        - [Study019, 0.841, 0.927, 0.826, 0.718, 0.935, 0.630]
        - [HUP111A, 0.489, 0.541, 0.717, 0.452, 0.535, 0.652]
        - [Study012, 0.400, 0.429, 0.783, 0.327, 0.420, 0.630]
        - [Study017, 0.262, 0.373, 0.609, 0.248, 0.400, 0.478]
    table4:
      keys: [patient]
      columns:
        - band
        - logistic_regression_C
        - logistic_regression_k
        - logistic_regression_P
        - naive_bayes_k
        - naive_bayes_P
      rows:
        - [Study019, gamma_high, 1, 128, 350, 128, 30]
        - [HUP111A, theta, 1, 128, 30, 64, 30]
        - [Study012, gamma_low, 2, 32, 120, 128, 60]
        - [Study017, gamma_low, 0.5, 128, 120, 128, 120]
    table5:
      keys: [patient, row]
      columns: [interictal, preictal, chi_squared]
      rows:
        - [Study019, occurs, 19, 41, 69.38]
        - [Study019, does not occur, 9161, 2719, 69.38]
