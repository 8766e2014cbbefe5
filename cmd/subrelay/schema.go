package main

import (
	"context"
	"fmt"

	"subrelay/internal/config"
	"subrelay/internal/parts"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/resource"
	"subrelay/internal/transport/graphql/query"
	"subrelay/internal/types/watch/fields"
)

// newSchema returns the GraphQL schema of a relay with some resource types.
func newSchema(cfg *config.Config, resources resource.Types) (*query.Schema, error) {
	generated, err := fields.Declare(resources)
	var built *query.Schema
	if err == nil {
		built, err = query.NewSchema(cfg.ChainID, append(parts.Sources{}.Declare(), generated...))
	}
	if err != nil {
		return nil, usageError{fmt.Errorf("RESOURCES_FILE: %s: %w", cfg.ResourcesFile, err)}
	}
	return built, nil
}

// needsSchema reports whether the schema is served, or an operator has written some of it.
func needsSchema(cfg *config.Config, resources resource.Types) bool {
	for _, t := range resources {
		if t.Schema.Path != "" && t.Schema.Text != "" {
			return true
		}
	}
	return cfg.GraphQL
}

// printSchema needs no mirror node, and none of the variables that RESOURCES_FILE names.
func printSchema(_ context.Context, cfg *config.Config) error {
	resources, err := readResources(cfg.ResourcesFile, resource.Sources{
		Budget: func(string, int) *budget.Budget { return nil }, Unread: true,
	})
	if err != nil {
		return err
	}
	built, err := newSchema(cfg, resources)
	if err == nil {
		fmt.Print(built)
	}
	return err
}
