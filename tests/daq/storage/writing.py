"""A run's results files without its certificates, which take far longer."""

from daq.storage.copies import Copies
from daq.storage.results import copy_results, results_of


def write_results(folder, journal):
    results, copies = results_of(journal), Copies()
    copy_results(folder, journal, results, copies)
    copies.raise_problems("prtcal report")
    return results
