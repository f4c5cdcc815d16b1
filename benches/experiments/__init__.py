"""The accuracy experiments. Each gives numbers, and accuracy.py makes their tables and plots."""
