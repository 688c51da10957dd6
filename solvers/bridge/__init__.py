"""Any algebraic Pyomo model as a numpy function of a whole population.

The reader turns expression trees into a graph, the space decides what is searched, and the
schedule lays the graph out as a program.
"""

from docr.solvers.bridge._matlab import MatlabFile
from docr.solvers.bridge._problem import Problem, vectorize

__all__ = ["MatlabFile", "Problem", "vectorize"]
