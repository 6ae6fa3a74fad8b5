"""Touchstone files and far fields, written from their specifications."""

import numpy as np


def coupled(count, seed=0, gain=0.8):
    """A reciprocal S-matrix whose largest singular value is `gain`."""
    s = np.random.default_rng(seed).normal(size=(count, count, 2)) @ [1, 1j]
    return gain * (s + s.T) / np.linalg.norm(s + s.T, 2)


def pairs(values):
    return " ".join(f"{value.real:.15g} {value.imag:.15g}" for value in np.ravel(values))


def touchstone(frequencies_mhz, matrices, options="S RI R 50"):
    """Version 1: two ports go column by column on one line, and more go row by row, four pairs to a line."""
    lines = [f"# MHz {options}"]
    for frequency_mhz, matrix in zip(frequencies_mhz, map(np.asarray, matrices), strict=True):
        parts = [matrix.T] if len(matrix) == 2 else [row[at : at + 4] for row in matrix for at in range(0, len(row), 4)]
        lines.append(f"{frequency_mhz} " + "\n".join(map(pairs, parts)))
    return "\n".join(lines) + "\n"


def touchstone_2(count, numbers, *keywords, options="S RI R 50"):
    """Of one frequency."""
    head = ["[Version] 2.0", f"# MHz {options}", f"[Number of Ports] {count}", "[Number of Frequencies] 1"]
    return "\n".join([*head, *keywords, "[Network Data]", f"2440 {pairs(numbers)}", "[End]\n"])


def short_dipole(x_wavelengths, efficiency=0.5, theta_deg=range(0, 181, 10), phi_deg=range(0, 361, 10)):
    """The rows of a vertical one's far field, with θ running fastest."""
    theta, phi = (np.radians(each).ravel() for each in np.meshgrid(theta_deg, phi_deg))
    field = np.sqrt(1.5 * efficiency) * np.sin(theta) * np.exp(2j * np.pi * x_wavelengths * np.sin(theta) * np.cos(phi))
    return np.column_stack([*np.degrees([theta, phi]).round(3), field.real, field.imag, 0 * phi, 0 * phi])


def csv(rows):
    lines = ["theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im", *(",".join(map(str, row)) for row in rows)]
    return "\n".join(lines) + "\n"


def ffs(*frequencies, position="0 0 3.1e-003"):
    """Each frequency is its Hz, its rows and its total efficiency. As in CST, fields are peak volts for 0.5 W."""
    text = f"// CST Farfield Source File\n \n// Version:\n3.0 \n\n// Data Type\nFarfield \n\n{len(frequencies)}\n"
    text += f"// Position\n{position}\n// zAxis\n0 0 1\n// xAxis\n1 0 0\n// Radiated/Accepted/Stimulated Power\n"
    text += "".join(f"{efficiency / 2}\n0.49\n0.5\n{hz:e}\n\n" for hz, _, efficiency in frequencies)
    for _, rows, _ in frequencies:
        text += f"// >> Total #phi samples, total #theta samples\n{len(set(rows[:, 1]))} {len(set(rows[:, 0]))}\n"
        in_volts = rows[np.lexsort(rows.T[:2])][:, [1, 0, 2, 3, 4, 5]] * [1, 1, *[30**0.5] * 4]
        text += "// >> Phi, Theta\n" + "".join(" ".join(map(str, row)) + "\n" for row in in_volts)
    return text
