"""From SI inputs to outputs, arrays in and arrays out. It runs forwards, in three steps:

state = prepare(block, model)
solution = solve(state, model)
outputs = diagnose(state, solution, names)
"""
