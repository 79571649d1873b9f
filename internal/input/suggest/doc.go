// Package suggest finds the word that a user meant to type. It imports nothing else of mcrd.
package suggest
