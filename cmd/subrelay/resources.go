package main

import (
	"fmt"
	"io"
	"os"

	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/resource"
)

const maxResourcesFileSize = 1 << 20

func (a *app) loadResources(mirrorNode *mirror.Client) (resource.Types, error) {
	types, err := readResources(a.cfg.ResourcesFile, resource.Sources{
		Mirror: mirrorNode, Transport: newTransport(), Getenv: a.cfg.Getenv, Observe: a.metrics.SourceRequest,
		Budget: func(typeName string, perSecond int) *budget.Budget { return a.newBudget("source:"+typeName, perSecond) },
	})
	if err != nil {
		return nil, err
	}
	for name, t := range types {
		if t.Access != nil && !a.cfg.Auth() {
			a.log.Warn("nobody can subscribe to a type with auth until AUTH_JWT_SECRET or AUTH_JWKS_URL is set", "type", name)
		}
	}
	return types, nil
}

func readResources(path string, sources resource.Sources) (resource.Types, error) {
	file, err := readResourcesFile(path)
	if err != nil {
		return nil, usageError{fmt.Errorf("RESOURCES_FILE: %w", err)}
	}
	types, err := resource.Load(file, sources)
	if err != nil {
		return nil, usageError{fmt.Errorf("RESOURCES_FILE: %s: %w", path, err)}
	}
	return types, nil
}

func readResourcesFile(path string) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxResourcesFileSize+1))
	if len(text) > maxResourcesFileSize {
		return nil, fmt.Errorf("%s is over %d bytes", path, maxResourcesFileSize)
	}
	return text, err
}
