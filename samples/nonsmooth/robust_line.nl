g3 1 1 0	# problem robust_line
 2 0 1 0 0 	# vars, constraints, objectives, ranges, eqns
 0 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 0 2 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 0 2 	# nonzeros in Jacobian, obj. gradient
 6 9	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
O0 0	#misfit
o54	# sumlist
11	# (n)
o15	# abs
o54	# sumlist
3	# (n)
v0	#slope
v1	#intercept
n-3
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n2
v0	#slope
v1	#intercept
n-5
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n3
v0	#slope
v1	#intercept
n-30
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n4
v0	#slope
v1	#intercept
n-9
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n5
v0	#slope
v1	#intercept
n-11
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n6
v0	#slope
v1	#intercept
n-13
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n7
v0	#slope
v1	#intercept
n-15
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n8
v0	#slope
v1	#intercept
n-2
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n9
v0	#slope
v1	#intercept
n-19
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n10
v0	#slope
v1	#intercept
n-21
o15	# abs
o54	# sumlist
3	# (n)
o2	#*
n11
v0	#slope
v1	#intercept
n-23
x2	# initial guess
0 0	#slope
1 0	#intercept
r	#0 ranges (rhs's)
b	#2 bounds (on variables)
3	#slope
3	#intercept
k1	#intermediate Jacobian column lengths
0
G0 2	#misfit
0 0
1 0
