"""Exact solution: each independent group is solved alone, then combined through the up-condition's BDD.

Nothing here simulates. Where no method applies, `NoExactMethod` is raised and the caller decides.
"""
