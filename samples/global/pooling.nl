g3 1 1 0	# problem pooling
 7 6 1 0 2 	# vars, constraints, objectives, ranges, eqns
 3 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 3 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 19 6 	# nonzeros in Jacobian, obj. gradient
 10 9	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#mix
o16	#-
o2	#*
v2	#sulphur
o0	#+
v1	#pooled[y]
v0	#pooled[x]
C1	#quality[x]
o2	#*
v2	#sulphur
v0	#pooled[x]
C2	#quality[y]
o2	#*
v2	#sulphur
v1	#pooled[y]
C3	#balance
n0
C4	#demand[x]
n0
C5	#demand[y]
n0
O0 1	#profit
n0
x7	# initial guess
0 50	#pooled[x]
1 50	#pooled[y]
2 1	#sulphur
3 50	#direct[x]
4 50	#direct[y]
5 50	#crude[a]
6 50	#crude[b]
r	#6 ranges (rhs's)
4 0	#mix
1 0.0	#quality[x]
1 0.0	#quality[y]
4 0	#balance
1 600	#demand[x]
1 200	#demand[y]
b	#7 bounds (on variables)
2 0	#pooled[x]
2 0	#pooled[y]
0 1 3	#sulphur
2 0	#direct[x]
2 0	#direct[y]
2 0	#crude[a]
2 0	#crude[b]
k6	#intermediate Jacobian column lengths
4
8
11
13
15
17
J0 5	#mix
0 0
1 0
2 0
5 3
6 1
J1 3	#quality[x]
0 -2.5
2 0
3 -0.5
J2 3	#quality[y]
1 -1.5
2 0
4 0.5
J3 4	#balance
0 -1
1 -1
5 1
6 1
J4 2	#demand[x]
0 1
3 1
J5 2	#demand[y]
1 1
4 1
G0 6	#profit
0 9
1 15
3 -1
4 5
5 -6
6 -16
