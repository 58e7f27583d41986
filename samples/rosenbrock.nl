g3 1 1 0	# problem rosenbrock
 2 0 1 0 0 	# vars, constraints, objectives, ranges, eqns
 0 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 0 2 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 0 2 	# nonzeros in Jacobian, obj. gradient
 6 1	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
O0 0	#height
o0	#+
o2	#*
n100
o5	#^
o0	#+
v0	#y
o16	#-
o5	#^
v1	#x
n2
n2
o5	#^
o0	#+
o2	#*
n-1
v1	#x
n1
n2
x2	# initial guess
0 1	#y
1 -1.2	#x
r	#0 ranges (rhs's)
b	#2 bounds (on variables)
3	#y
3	#x
k1	#intermediate Jacobian column lengths
0
G0 2	#height
0 0
1 0
