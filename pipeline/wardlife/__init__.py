"""Publishable life expectancy for every ward of a country."""
