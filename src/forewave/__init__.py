"""From raw EEG and ECoG to seizure-prediction results that say whether they hold."""

__version__ = "0.2.0"
