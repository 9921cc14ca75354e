"""Short-time transforms: spectrograms and their inverse."""
