"""The experiments of Adhikary, Dhillon and Caire (arXiv 1407.5716), and a verdict on each claim."""
