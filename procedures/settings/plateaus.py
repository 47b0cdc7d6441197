"""The defaults of a plateau that depend on its metal (BIPM Guide to the ITS-90, 2.4, section 3)."""

from procedures.settings.bench import Source


def needs_cold_rod(cell: Source) -> bool:
    """Tin supercools by more than 4 K, too far for a furnace to recover from."""
    return cell.point == "Sn" if cell.plateau.cold_rod is None else cell.plateau.cold_rod


def wait_s(cell: Source) -> float:
    usual_s = 3600.0 if cell.point == "In" else 1200.0
    return usual_s if cell.plateau.wait is None else cell.plateau.wait


def flatness_k(cell: Source) -> float:
    return cell.plateau.flatness or (1e-3 if cell.point == "Ag" else 0.5e-3)
