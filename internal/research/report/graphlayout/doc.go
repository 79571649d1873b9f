// Package graphlayout gives places in the plane to the nodes of a graph, so that it can be drawn.
//
// It minimises stress, the difference between distances on the page and in hops, by stochastic
// gradient descent (Zheng, Pawar and Goodman). Its work grows about linearly with the graph.
//
// It imports nothing else of mcrd.
package graphlayout
