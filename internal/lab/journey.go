package lab

type journey struct{}
