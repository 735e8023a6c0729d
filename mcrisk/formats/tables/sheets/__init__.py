"""Spreadsheets. Calamine reads the values of their cells, and the modules here add what it leaves out."""
