// Package texttest holds what must be true of every reader of a file that users type.
// Only tests import it, and of mcrd it imports only textfile.
package texttest
