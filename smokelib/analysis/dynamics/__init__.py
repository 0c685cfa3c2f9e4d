"""What happens in time?"""
