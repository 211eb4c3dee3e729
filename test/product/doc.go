// Package product holds the tests of the embedded configs and the tree as a whole.
package product
