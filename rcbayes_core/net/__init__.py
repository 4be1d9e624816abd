"""Net migration by age: the flow-difference methods of Ševčíková, Raymer and Raftery.

Equation numbers throughout are those of their paper, *Forecasting Net Migration By Age: The Flow-Difference Approach*
(2024, arXiv:2411.09878).
"""
