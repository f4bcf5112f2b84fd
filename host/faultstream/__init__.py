"""Fault trees and multi-state systems as stochastic circuits."""
