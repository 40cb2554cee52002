"""The trial engine, which holds chosen sets of components failed, and the rehearsal that is made of it."""
