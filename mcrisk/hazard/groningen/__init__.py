"""The official Groningen ground-motion model V7 (Bommer et al. 2021), as TNO's model chain applies it."""
