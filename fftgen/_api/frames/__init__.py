"""Short-time transforms: spectrograms, their inverse and Welch's method."""
