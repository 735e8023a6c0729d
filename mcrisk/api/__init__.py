"""The public functions, in a module for each topic.

Each function turns its arguments into what the calculation takes, and then calls it. It imports that calculation only
when it is called, so that a command does not wait for the imports of the others.
"""
