"""The compiled loops for a disease with a latent period or several stages."""
