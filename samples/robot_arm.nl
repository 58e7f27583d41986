g3 1 1 0	# problem robot_arm
 2 2 0 0 2 	# vars, constraints, objectives, ranges, eqns
 2 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 2 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 4 0 	# nonzeros in Jacobian, obj. gradient
 6 8	# max name lengths: constraints, variables
 0 1 0 0 0	# common exprs: b,c,o,c1,o1
V2 2 0	#forearm
0 1
1 1
n0
C0	#across
o0	#+
o46	#cos
v0	#shoulder
o46	#cos
v2	#forearm
C1	#up
o0	#+
o41	#sin
v0	#shoulder
o41	#sin
v2	#forearm
x2	# initial guess
0 0.3	#shoulder
1 1	#elbow
r	#2 ranges (rhs's)
4 1	#across
4 1	#up
b	#2 bounds (on variables)
3	#shoulder
0 0 3.141592653589793	#elbow
k1	#intermediate Jacobian column lengths
2
J0 2	#across
0 0
1 0
J1 2	#up
0 0
1 0
