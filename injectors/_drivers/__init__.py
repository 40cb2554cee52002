"""The driver interface, and a module or a folder for each driver, named for its key under ``inject:``."""
