//go:build linux

package main

func benchKafka(*session) error { return nil }
