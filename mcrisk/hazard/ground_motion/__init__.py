"""The interfaces of ground-motion models, which `lognormal` and `groningen` implement, and recorded motions."""
