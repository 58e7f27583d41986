"""What the main phase turns to where the method alone would stall or fail.

start_repair       The model is undefined or flat at the start: move to a nearby point.
mehrotra_start     Linear rows lie far outside the start's bounds: begin at the rows.
reform             The units or the relaxed bounds no longer fit the iterates: change the form.
multiplier_reset   Huge multipliers keep the steps short: estimate them anew.
early_restoration  Steps are accepted, but the violation stands still: restore now.
slacks             The line search fails, and only the slacks lag behind: move those.
recentring         It fails at a feasible point: raise μ, to draw the point from its bounds.
"""
