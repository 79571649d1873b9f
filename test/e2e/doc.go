// Package e2e tests and measures the mcrd binary on real kernels. It holds only tests, which need
// root and build their meshes with package testbed.
package e2e
