g3 1 1 0	# problem decay_fit
 3 0 1 0 0 	# vars, constraints, objectives, ranges, eqns
 0 1 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 0 3 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 0 3 	# nonzeros in Jacobian, obj. gradient
 6 1	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
O0 0	#misfit
o54	# sumlist
25	# (n)
o5	#^
o54	# sumlist
3	# (n)
v0	#a
v1	#b
n-3.5
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-0.25
v2	#k
n-3.0183710623076223
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-0.5
v2	#k
n-2.6140642691561404
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-0.75
v2	#k
n-2.2746660931004454
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-1
v2	#k
n-1.9897559113742287
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-1.25
v2	#k
n-1.750586059035525
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-1.5
v2	#k
n-1.5498132473334663
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-1.75
v2	#k
n-1.3812731009705987
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-2.0
v2	#k
n-1.2397908918248195
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-2.25
v2	#k
n-1.121022658043458
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-2.5
v2	#k
n-1.0213218303513354
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-2.75
v2	#k
n-0.9376272705686822
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-3.0
v2	#k
n-0.8673692847589458
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-3.25
v2	#k
n-0.8083907253058592
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-3.5
v2	#k
n-0.7588807594981116
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-3.75
v2	#k
n-0.7173192711027544
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-4.0
v2	#k
n-0.6824301878756539
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-4.25
v2	#k
n-0.6531423020124633
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-4.5
v2	#k
n-0.6285563806011205
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-4.75
v2	#k
n-0.607917556260289
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-5.0
v2	#k
n-0.5905921502669556
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-5.25
v2	#k
n-0.5760482165681748
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-5.5
v2	#k
n-0.5638392093151315
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-5.75
v2	#k
n-0.5535902724599422
n2
o5	#^
o54	# sumlist
3	# (n)
v1	#b
o2	#*
v0	#a
o44	#exp
o2	#*
n-6.0
v2	#k
n-0.5449867304614332
n2
x3	# initial guess
0 1	#a
1 0	#b
2 2	#k
r	#0 ranges (rhs's)
b	#3 bounds (on variables)
3	#a
3	#b
0 0 10	#k
k2	#intermediate Jacobian column lengths
0
0
G0 3	#misfit
0 0
1 0
2 0
