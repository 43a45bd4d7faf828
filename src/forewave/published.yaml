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

c2spnet:
  authors: Wu et al.
  citation: >-
    D. Wu, Y. Shi, Z. Wang, J. Yang and M. Sawan, "C²SP-Net: Joint compression and classification
    network for epilepsy seizure prediction", preprint of IEEE TNSRE 31:841-850, 2023.
  source: chbmit
  # The paper's "FPR (/h)" stands beside the false positive share, which is what it behaves like.
  tables:
    table1:
      keys: [patient]
      columns: [seizures, lead_seizures, windows]
      rows:
        - [chb01, 7, 3, 354]
        - [chb05, 5, 2, 353]
        - [chb06, 10, 6, 685]
        - [chb07, 3, 2, 238]
        - [chb08, 5, 3, 355]
        - [chb09, 4, 3, 357]
        - [chb10, 7, 6, 547]
        - [chb14, 8, 4, 456]
        - [chb18, 6, 3, 247]
        - [chb19, 3, 3, 238]
        - [chb22, 3, 3, 301]
    table2:
      keys: [ratio, metric]
      columns: [eegnet, eegnet_sd, zhang, zhang_sd, xu, xu_sd, truong, truong_sd, c2spnet_lambda0, c2spnet_lambda0_sd, c2spnet_lambda1, c2spnet_lambda1_sd]
      rows:
        - ["1", accuracy, 87.2, 1.3, 89.9, 0.8, 84.8, 3.7, 83.4, 1.4, 92.5, 1.2, null, null]
        - ["1", sensitivity, 87.9, 2.4, 93.3, 1.4, 85.6, 3.4, 89.7, 2.9, 94.2, 1.7, null, null]
        - ["1", false_positive_share, 0.24, 0.03, 0.14, 0.03, 0.18, 0.08, 0.24, 0.05, 0.09, 0.02, null, null]
        - ["1/2", accuracy, 85.2, 1.4, 88.7, 0.9, 84.3, 3.9, 83.1, 1.6, 89.4, 1.4, 90.3, 1.3]
        - ["1/2", sensitivity, 88.1, 2.6, 92.4, 1.3, 84.7, 3.3, 88.4, 3.8, 92.8, 1.6, 93.9, 1.6]
        - ["1/2", false_positive_share, 0.25, 0.04, 0.15, 0.04, 0.19, 0.10, 0.25, 0.06, 0.15, 0.06, 0.13, 0.05]
        - ["1/4", accuracy, 85.1, 1.6, 88.1, 1.2, 83.7, 3.7, 81.6, 1.8, 88.4, 1.6, 89.7, 1.2]
        - ["1/4", sensitivity, 87.9, 2.2, 91.9, 1.4, 82.6, 3.4, 86.4, 3.7, 92.6, 1.7, 93.5, 1.5]
        - ["1/4", false_positive_share, 0.27, 0.05, 0.17, 0.04, 0.24, 0.12, 0.26, 0.07, 0.15, 0.08, 0.12, 0.04]
        - ["1/8", accuracy, 84.2, 1.7, 88.3, 1.3, 82.9, 4.2, 80.7, 1.6, 88.6, 1.7, 89.8, 1.2]
        - ["1/8", sensitivity, 87.6, 2.5, 91.7, 1.6, 81.4, 3.6, 84.5, 3.8, 92.8, 1.7, 93.4, 1.2]
        - ["1/8", false_positive_share, 0.26, 0.11, 0.18, 0.05, 0.27, 0.16, 0.26, 0.09, 0.19, 0.05, 0.13, 0.03]
        - ["1/16", accuracy, 82.5, 1.6, 87.6, 1.2, 80.6, 4.6, 80.2, 1.7, 88.2, 1.9, 89.7, 1.3]
        - ["1/16", sensitivity, 79.8, 2.7, 90.2, 1.4, 82.2, 3.5, 83.3, 4.1, 90.4, 1.8, 93.3, 1.3]
        - ["1/16", false_positive_share, 0.29, 0.09, 0.21, 0.05, 0.30, 0.14, 0.27, 0.08, 0.17, 0.05, 0.13, 0.03]
    table3:
      keys: [patient, metric]
      columns: [ratio_1_2, ratio_1_4, ratio_1_8, ratio_1_16]
      rows:
        - [chb01, psnr_db, 40.29, 42.08, 40.46, 35.42]
        - [chb01, pcc, 0.97, 0.97, 0.96, 0.91]
        - [chb05, psnr_db, 37.40, 33.21, 32.06, 32.68]
        - [chb05, pcc, 0.96, 0.94, 0.91, 0.90]
        - [chb06, psnr_db, 52.98, 36.31, 39.48, 35.14]
        - [chb06, pcc, 0.96, 0.95, 0.93, 0.89]
        - [chb07, psnr_db, 36.83, 32.45, 31.91, 31.09]
        - [chb07, pcc, 0.92, 0.81, 0.82, 0.79]
        - [chb08, psnr_db, 37.95, 33.46, 32.89, 31.64]
        - [chb08, pcc, 0.96, 0.86, 0.86, 0.85]
        - [chb09, psnr_db, 38.53, 32.76, 33.74, 31.28]
        - [chb09, pcc, 0.91, 0.76, 0.83, 0.73]
        - [chb10, psnr_db, 44.14, 40.17, 39.01, 37.63]
        - [chb10, pcc, 0.98, 0.96, 0.94, 0.93]
        - [chb14, psnr_db, 43.55, 45.92, 41.87, 37.38]
        - [chb14, pcc, 0.99, 0.99, 0.99, 0.97]
        - [chb18, psnr_db, 34.09, 34.77, 34.28, 32.42]
        - [chb18, pcc, 0.77, 0.85, 0.77, 0.79]
        - [chb19, psnr_db, 39.12, 39.34, 39.69, 35.59]
        - [chb19, pcc, 0.93, 0.93, 0.91, 0.87]
        - [chb22, psnr_db, 38.83, 35.50, 33.94, 31.62]
        - [chb22, pcc, 0.93, 0.85, 0.84, 0.85]
        - [Average, psnr_db, 40.34, 36.91, 36.30, 33.81]
        - [Average, pcc, 0.93, 0.90, 0.89, 0.86]
    table4:
      keys: [ratio, metric]
      columns: [eegnet, eegnet_sd, zhang, zhang_sd, xu, xu_sd, truong, truong_sd, c2spnet_lambda0, c2spnet_lambda0_sd]
      rows:
        - ["1", accuracy, 87.2, 1.3, 89.9, 0.8, 84.8, 1.7, 83.4, 1.4, 92.5, 1.2]
        - ["1", sensitivity, 87.9, 2.4, 93.3, 1.4, 85.6, 3.4, 89.7, 2.9, 94.2, 1.7]
        - ["1", false_positive_share, 0.24, 0.03, 0.14, 0.03, 0.18, 0.08, 0.24, 0.05, 0.09, 0.02]
        - ["1/2", accuracy, 84.8, 1.4, 88.2, 1.0, 80.2, 1.4, 83.2, 1.4, 90.8, 1.4]
        - ["1/2", sensitivity, 87.9, 2.6, 89.9, 2.3, 86.3, 3.3, 88.4, 2.8, 92.8, 1.6]
        - ["1/2", false_positive_share, 0.20, 0.04, 0.21, 0.02, 0.26, 0.03, 0.25, 0.07, 0.15, 0.06]
        - ["1/4", accuracy, 80.2, 1.6, 83.1, 1.2, 78.7, 1.3, 83.0, 1.4, 90.6, 1.3]
        - ["1/4", sensitivity, 83.4, 3.2, 86.4, 2.8, 86.4, 2.8, 87.3, 3.8, 92.6, 2.3]
        - ["1/4", false_positive_share, 0.30, 0.05, 0.30, 0.04, 0.29, 0.04, 0.20, 0.05, 0.18, 0.04]
        - ["1/8", accuracy, 77.7, 2.2, 82.0, 1.4, 76.7, 1.2, 80.4, 1.9, 89.9, 1.4]
        - ["1/8", sensitivity, 80.1, 4.7, 85.5, 2.4, 79.7, 4.4, 84.2, 4.9, 87.8, 3.1]
        - ["1/8", false_positive_share, 0.25, 0.06, 0.25, 0.05, 0.27, 0.06, 0.24, 0.07, 0.21, 0.05]
        - ["1/16", accuracy, 76.8, 2.7, 79.9, 1.5, 74.6, 1.7, 78.2, 1.8, 89.4, 1.5]
        - ["1/16", sensitivity, 79.3, 4.0, 83.4, 2.4, 76.8, 5.0, 83.8, 4.6, 85.8, 2.8]
        - ["1/16", false_positive_share, 0.27, 0.06, 0.30, 0.07, 0.30, 0.05, 0.29, 0.06, 0.25, 0.06]
