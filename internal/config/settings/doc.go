// Package settings reads and writes the fields of an [aodv.Config] by the names that users
// know: ReplyWait is reply_wait. It works by reflection, so a new field needs no work here.
// Of mcrd it imports only aodv, suggest and tomlfile.
package settings
