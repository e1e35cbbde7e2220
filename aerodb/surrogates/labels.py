"""The words in which a fitted model is described to its user."""

KERNEL_NAMES = {
    "gaussian": "Gaussian",
    "matern12": "Matérn 1/2",
    "matern32": "Matérn 3/2",
    "matern52": "Matérn 5/2",
    "multiquadric": "multiquadric",
    "inverse_multiquadric": "inverse multiquadric",
    "thin_plate": "thin plate",
    "wendland_c2": "Wendland C2",
    "wendland_c4": "Wendland C4",
    "wu": "Wu",
    "product_matern12": "separable Matérn 1/2",
    "product_matern32": "separable Matérn 3/2",
    "product_matern52": "separable Matérn 5/2",
}

LOW_FIDELITY_UNUSED = "; the low-fidelity source did not help, and is not used"
