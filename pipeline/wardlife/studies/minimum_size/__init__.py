"""The simulations of Toson and Baker (2003), with coverage added: how small may a population be?"""
