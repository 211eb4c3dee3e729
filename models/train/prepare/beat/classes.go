package main

func (j *job) classes() (recipe, error) { return recipe{}, nil }
